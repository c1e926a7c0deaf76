function [xopt, vopt, lambdaopt, trace] = matlabCONDOR(varargin)
%matlabCONDOR Minimise a function without derivatives, by CONDOR's method.
%   [xopt, vopt, lambdaopt, trace] = matlabCONDOR(rhostart, rhoend, maxIteration, params, optionalParam)
%
%   rhostart, rhoend       the first and last sampling distance, in the scaled variables
%   maxIteration           the most iterations; there may be more evaluations
%   params.xstart          the start (required)
%   params.f               the name or handle of [value, error] = f(x) (required)
%   params.lb, params.ub   bounds; -1.7e308 and 1.7e308 mean none
%   params.a, params.b     linear constraints, a*x >= b
%   params.scalingFactor   a factor for each variable; absent: automatic; []: no scaling
%   params.nNLConstraints  the number of nonlinear constraints
%   params.c               the name or handle of [out, error] = c(isGradNeeded, J, x): the value
%                          of constraint J, from 1, or its gradient. Feasible means value >= 0.
%   optionalParam          if given, the last input of f and c
%
%   error is optional; 1 marks a failed evaluation.
%
%   xopt, vopt   the best point, as a row, and its value
%   lambdaopt    the multipliers of the lower bounds, upper bounds, linear and nonlinear constraints
%   trace        a row for each evaluation: x, f(x), and 1 if it failed
%
%   A run that has not converged gives the warning matlabCONDOR:NotConverged.
%
%   See also PDFO.
if nargin == 0
    help('matlabCONDOR');
    return
elseif nargin < 4
    pdfo_py_fail('matlabCONDOR', 'TooFewInputs', 'give rhostart, rhoend, maxIteration and params.');
elseif nargin > 5
    pdfo_py_fail('matlabCONDOR', 'TooManyInputs', 'there are at most 5 inputs.');
end
params = varargin{4};
if ~isstruct(params) || ~isscalar(params) || ~all(isfield(params, {'xstart', 'f'}))
    pdfo_py_fail('matlabCONDOR', 'InvalidProb', 'params must be a struct with xstart and f.');
end
params.nNLConstraints = constraint_count(params);
user.count = params.nNLConstraints;
user.more = varargin(5:end);
user.f = user_function(params, 'f', 'InvalidFun');
if user.count > 0
    user.c = user_function(params, 'c', 'InvalidCon');
end
request = [{'matlabCONDOR'}, varargin(1:3), {params}];
outputs = pdfo_py_call('matlabCONDOR', request, @pdfo_py_evaluate_condor, user);
[xopt, vopt, lambdaopt, trace] = outputs{:};
end

function count = constraint_count(params)
if ~isfield(params, 'nNLConstraints') || isempty(params.nNLConstraints)
    if isfield(params, 'c') && ~isempty(params.c)
        warning('matlabCONDOR:IgnoredCon', ...
                'matlabCONDOR: params.c is ignored, since there is no params.nNLConstraints.');
    end
    count = 0;
    return
end
count = params.nNLConstraints;
if ~(isnumeric(count) && isscalar(count) && isreal(count) && count >= 0 && mod(count, 1) == 0)
    pdfo_py_fail('matlabCONDOR', 'InvalidCon', 'params.nNLConstraints must be a whole number.');
end
count = double(count);
end

function f = user_function(params, field, reason)
% f.outputs is negative where only a call can show whether there is a second output.
if ~isfield(params, field) || isempty(params.(field))
    pdfo_py_fail('matlabCONDOR', reason, ['params.', field, ' is required.']);
end
f.handle = pdfo_py_handle('matlabCONDOR', reason, ['params.', field], params.(field));
try
    f.outputs = nargout(f.handle);
catch
    f.outputs = -1;
end
% The second output of these is an index, which must not pass for a failure.
if ~isempty(regexp(func2str(f.handle), '^(@\([^)]*\)\s*)?(max|min)\s*(\(|$)', 'once'))
    f.outputs = 1;
end
end
