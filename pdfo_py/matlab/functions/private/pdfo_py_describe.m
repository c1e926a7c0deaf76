function text = pdfo_py_describe(value)
% Such as 'a 2-by-1 complex double', for an error message.
shape = sprintf('%d-by-', size(value));
kind = class(value);
if isnumeric(value) && ~isreal(value)
    kind = ['complex ', kind];
end
text = ['a ', shape(1:end - 4), ' ', kind];
end
