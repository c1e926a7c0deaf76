function data = pdfo_py_pack(value)
% A value as a column of doubles. codec.py has the layout.
if isa(value, 'string') && isscalar(value)
    value = char(value);
end
if isempty(value)
    data = [1; 0; 0];
elseif (isnumeric(value) || islogical(value)) && isreal(value) && ndims(value) == 2
    data = [1; size(value, 1); size(value, 2); full(double(value(:)))];
elseif ischar(value) && size(value, 2) == numel(value)
    bytes = unicode2native(value, 'UTF-8');
    data = [2; numel(bytes); double(bytes(:))];
elseif iscell(value)
    data = [3; numel(value); pack_each(value)];
elseif isstruct(value) && isscalar(value)
    fields = [fieldnames(value), struct2cell(value)];
    data = [4; size(fields, 1); pack_each(fields.')];
else
    data = [0; pdfo_py_pack(pdfo_py_describe(value))];
end
end

function data = pack_each(values)
for k = 1:numel(values)
    values{k} = pdfo_py_pack(values{k});
end
data = vertcat(values{:});
end
