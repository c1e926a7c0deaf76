function [x, fx, exitflag, output] = pdfo_py_solve(caller, names, inputs)
% pdfo and its siblings. names are the fields of a problem struct that the inputs stand for.
% Python checks everything but the functions.
if isempty(inputs)
    pdfo_py_fail(caller, 'TooFewInputs', 'give a function and a start, or a problem struct.');
elseif numel(inputs) > numel(names) + 1
    pdfo_py_fail(caller, 'TooManyInputs', sprintf('there are at most %d inputs.', numel(names) + 1));
elseif numel(inputs) > 1
    problem = pdfo_py_problem(caller, names, inputs);
else
    problem = inputs{1};
    if ~isstruct(problem) || ~isscalar(problem) || ~isfield(problem, 'x0')
        pdfo_py_fail(caller, 'InvalidProb', 'a single input must be a struct with the field x0.');
    end
end
user = struct('caller', caller, 'fun', [], 'nonlcon', [], 'counts', [NaN, NaN]);
if isfield(problem, 'objective')
    user.fun = pdfo_py_handle(caller, 'InvalidFun', 'the objective', problem.objective);
end
if isfield(problem, 'nonlcon')
    user.nonlcon = pdfo_py_handle(caller, 'InvalidCon', 'nonlcon', problem.nonlcon);
end
outputs = pdfo_py_call(caller, {caller, problem, pwd()}, @pdfo_py_evaluate, user);
[x, fx, exitflag, output] = outputs{:};
end

function problem = pdfo_py_problem(caller, names, inputs)
problem = struct();
if isstruct(inputs{end}) || isempty(inputs{end})
    problem.options = inputs{end};
    inputs(end) = [];
elseif numel(inputs) > numel(names)
    pdfo_py_fail(caller, 'InvalidOptions', 'options must be one struct or [].');
end
last = inputs{end};
is_function = isa(last, 'function_handle') || ischar(last) || isa(last, 'string');
if strcmp(names{end}, 'nonlcon') && numel(inputs) >= 3 && is_function
    problem.nonlcon = last;
    inputs(end) = [];
end
for k = 1:numel(inputs)
    problem.(names{k}) = inputs{k};
end
end
