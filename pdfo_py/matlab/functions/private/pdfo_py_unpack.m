function [value, next] = pdfo_py_unpack(data, at)
% The value that begins at data(at), and where the next one begins. codec.py has the layout.
count = data(at + 1);
next = at + 2;
switch data(at)
    case 1
        next = at + 3 + count * data(at + 2);
        value = reshape(data(at + 3:next - 1), count, data(at + 2));
    case 2
        next = next + count;
        value = native2unicode(uint8(data(at + 2:next - 1).'), 'UTF-8');
    case 3
        value = cell(1, count);
        for k = 1:count
            [value{k}, next] = pdfo_py_unpack(data, next);
        end
    case 4
        value = struct();
        for k = 1:count
            [name, next] = pdfo_py_unpack(data, next);
            [field, next] = pdfo_py_unpack(data, next);
            value.(name) = field;
        end
    case 5
        value = logical(count);
end
end
