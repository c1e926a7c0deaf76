function [values, user] = pdfo_py_evaluate(user, ~, x)
% The objective and the two outputs of nonlcon at x. user.counts remembers how long those are.
values = {0, [], []};
if ~isempty(user.fun)
    f = feval(user.fun, x);
    if ~isnumeric(f) || ~isscalar(f)
        pdfo_py_fail(user.caller, 'ObjectiveNotScalar', ...
                     ['the objective must return one number, but it gave ', pdfo_py_describe(f), '.']);
    end
    values{1} = real(f);
end
if ~isempty(user.nonlcon)
    [cineq, ceq] = feval(user.nonlcon, x);
    [values{2}, user.counts(1)] = flatten(user.caller, 'cineq', cineq, user.counts(1));
    [values{3}, user.counts(2)] = flatten(user.caller, 'ceq', ceq, user.counts(2));
end
end

function [values, count] = flatten(caller, name, values, count)
if isempty(values)
    values = [];
elseif ~isnumeric(values)
    pdfo_py_fail(caller, 'ConstrNotNumeric', ...
                 ['nonlcon must return numbers, but its ', name, ' is ', pdfo_py_describe(values), '.']);
end
values = real(values(:));
if ~isempty(values) && all(isnan(values))
    return  % a failure, for which one NaN is enough
end
if ~isnan(count) && numel(values) ~= count
    pdfo_py_fail(caller, 'InvalidCon', ...
                 sprintf('the %s of nonlcon had %d value(s), and now has %d.', name, count, numel(values)));
end
count = numel(values);
end
