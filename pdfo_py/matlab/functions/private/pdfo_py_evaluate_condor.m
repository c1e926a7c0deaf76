function [values, user] = pdfo_py_evaluate_condor(user, wanted, x)
% The objective at x, or a row for each constraint with its value or gradient. A failure is NaN.
if strcmp(wanted, 'objective')
    [values, user.f] = value_or_nan(user.f, [{x}, user.more], 1);
    if ~isnumeric(values) || ~isscalar(values)
        pdfo_py_fail('matlabCONDOR', 'ObjectiveNotScalar', ...
                     ['params.f must return one number, but it gave ', pdfo_py_describe(values), '.']);
    end
    values = real(values);
    return
end
is_gradient = strcmp(wanted, 'gradients');
width = max(1, is_gradient * numel(x));
values = zeros(user.count, width);
for J = 1:user.count
    [row, user.c] = value_or_nan(user.c, [{double(is_gradient), J, x}, user.more], width);
    if ~isnumeric(row) || numel(row) ~= width
        pdfo_py_fail('matlabCONDOR', 'ConstrNotNumeric', ...
                     sprintf('params.c(%d, %d, x) must return %d number(s), but it gave %s.', ...
                             is_gradient, J, width, pdfo_py_describe(row)));
    end
    values(J, :) = real(double(row(:)));
end
end

function [value, f] = value_or_nan(f, inputs, width)
failed = false;
if f.outputs > 1
    [value, failed] = feval(f.handle, inputs{:});
elseif f.outputs >= 0
    value = feval(f.handle, inputs{:});
else
    try
        [value, failed] = feval(f.handle, inputs{:});
    catch err
        if ~lacks_second_output(err)
            rethrow(err);
        end
        if ~exist('value', 'var')  % Octave may have kept it, which saves an evaluation
            value = feval(f.handle, inputs{:});
            f.outputs = 1;
        end
    end
end
if any(failed(:))
    value = NaN(width, 1);
end
end

function answer = lacks_second_output(err)
in_matlab = {'MATLAB:TooManyOutputs', 'MATLAB:maxlhs', 'MATLAB:unassignedOutputs', ...
             'MATLAB:needMoreRhsOutputs', 'MATLAB:MultipleResultsFromIndexing'};
in_octave = 'called with too many outputs|element number 2 undefined in return list';
answer = any(strcmp(err.identifier, in_matlab)) || ~isempty(regexp(err.message, in_octave, 'once'));
end
