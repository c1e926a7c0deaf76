function pdfo_py_f = pdfo_py_handle(pdfo_py_caller, pdfo_py_reason, pdfo_py_role, pdfo_py_f)
% A handle from a handle or a name; [] stays. Text is never evaluated.
% A name is looked up from here, so no variable, subfunction or private function may hide it:
% that is why all have this prefix.
if isa(pdfo_py_f, 'string')
    pdfo_py_f = char(pdfo_py_f);
end
if isempty(pdfo_py_f) || isa(pdfo_py_f, 'function_handle')
    return
end
if ~ischar(pdfo_py_f) || size(pdfo_py_f, 1) ~= 1 ...
        || isempty(regexp(pdfo_py_f, '^[A-Za-z_][\w.]*$', 'once'))
    pdfo_py_fail(pdfo_py_caller, pdfo_py_reason, ...
                 [pdfo_py_role, ' must be a function handle or the name of a function.']);
end
if any(exist(pdfo_py_f) == [0, 7]) && isempty(which(pdfo_py_f))
    pdfo_py_fail(pdfo_py_caller, pdfo_py_reason, ...
                 [pdfo_py_role, ' is ''', pdfo_py_f, ''', but no such function is on the path.']);
end
pdfo_py_f = str2func(pdfo_py_f);
end
