function pdfo_py_fail(caller, reason, message)
% Raise an error in the name of the function that the user called.
error([caller, ':', reason], '%s: %s', caller, message);
end
