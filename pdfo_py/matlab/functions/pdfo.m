function [x, fx, exitflag, output] = pdfo(varargin)
%PDFO Minimise a function without derivatives.
%   [x, fx, exitflag, output] = pdfo(fun, x0, Aineq, bineq, Aeq, beq, lb, ub, nonlcon, options)
%   minimises fun(x) from x0, subject to
%
%       Aineq*x <= bineq,  Aeq*x == beq,  lb <= x <= ub,  cineq <= 0,  ceq == 0,
%
%   where [cineq, ceq] = nonlcon(x). Give [] for what the problem lacks. Trailing inputs may be
%   left out, and nonlcon and options may follow early:
%
%       pdfo(fun, x0)
%       pdfo(fun, x0, options)
%       pdfo(fun, x0, Aineq, bineq, nonlcon, options)
%
%   pdfo(problem) takes a struct with the fields objective, x0, Aineq, bineq, Aeq, beq, lb, ub,
%   nonlcon, options and solver. pdfo('version') and pdfo('information') describe the package.
%
%   fun gets a column, and returns NaN where it has no value. fun = [] asks for a feasible point.
%
%   The common fields of options:
%       solver        'uobyqa', 'newuoa', 'bobyqa', 'lincoa', 'cobyla', 'sqp' or 'condor'
%       maxfun        the most evaluations (500 for each variable)
%       ftarget       stop at a feasible point with a value this low
%       radius_init   the length of the first steps
%       radius_final  the length of the last steps (1e-6 of each variable's scale)
%       ftol_rel      stop when at most this share of the value is left to gain; also ftol_abs
%       seek_global   true looks for the best minimum, and lists all in output.minima
%       quiet         false prints the final message
%       journal       a file that keeps each evaluation, and from which the run resumes
%
%   output.success says whether x is the answer, and output.message why the run ended. The
%   exitflag of a run that converged is 0, or 20 at the noise level; 3 means that maxfun was spent.
%   pdfo-py's docs/matlab.md lists all options, outputs and exit flags.
%
%   See also UOBYQA, NEWUOA, BOBYQA, LINCOA, COBYLA, matlabCONDOR.
if nargin == 1 && (ischar(varargin{1}) || isa(varargin{1}, 'string'))
    outputs = pdfo_py_call('pdfo', {'fact', varargin{1}}, [], []);
    [x, fx, exitflag, output] = deal(outputs{1}, [], [], []);
    return
end
names = {'objective', 'x0', 'Aineq', 'bineq', 'Aeq', 'beq', 'lb', 'ub', 'nonlcon'};
[x, fx, exitflag, output] = pdfo_py_solve('pdfo', names, varargin);
end
