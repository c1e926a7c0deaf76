function outputs = pdfo_py_call(caller, request, evaluate, user)
% Send a request to Python, do what it asks, and return the cell of outputs that it ends with.
% [values, user] = evaluate(user, wanted, x) calls the user's functions. conversation.py has the
% protocol. No file stays open meanwhile, so the user's function may call fclose('all').
for attempt = 1:2  % a Python that was killed since the last call is replaced
    [python, number] = pdfo_py_python(caller);
    stem = sprintf('%s%s%d', python.folder, filesep(), number);
    ending = onCleanup(@() write([stem, '.end'], []));
    message = exchange(python, stem, 0, request);
    if ~isempty(message)
        break
    end
end
turn = 0;
while ~isempty(message)
    answer = [];
    switch message{1}
        case 'return'
            outputs = message{2};
            return
        case 'error'
            pdfo_py_fail(caller, message{2}, message{3});
        case 'warn'
            warning([caller, ':', message{2}], '%s: %s', caller, message{3});
        case 'print'
            fprintf('%s', message{2});
        otherwise
            [answer, user] = evaluate(user, message{:});
    end
    turn = turn + 1;
    message = exchange(python, stem, turn, answer);
end
pdfo_py_fail(caller, 'PythonDied', 'the Python process has ended. The next call starts another.');
end

function reply = exchange(python, stem, turn, message)
% Python's reply, or [] if it has died.
name = sprintf('%s.%d', stem, turn);
is_sent = write([name, '.in'], pdfo_py_pack(message));
reply = [];
began = tic();
next_check = 1;
id = fopen([name, '.out'], 'r', 'ieee-le');
while id < 0
    waited = toc(began);
    if waited > next_check  % the folder outlives Python only if both its processes were killed
        [~, ~] = system(python.check);
        next_check = toc(began) + min(waited, 5);
    end
    if waited > 0.01 && ~python.is_there()
        return
    elseif waited > 0.01 && ~is_sent
        error('pdfo:CannotWrite', 'pdfo: cannot write to %s. Is the disk full?', python.folder);
    end
    pause(min(max(waited / 10, 1e-4), 2e-3));
    id = fopen([name, '.out'], 'r', 'ieee-le');
end
data = fread(id, Inf, 'double');
fclose(id);
reply = pdfo_py_unpack(data, 1);
end

function is_written = write(name, data)
id = fopen(name, 'w', 'ieee-le');
is_written = id >= 0;
if is_written
    count = fwrite(id, [numel(data); data], 'double');
    is_written = fclose(id) == 0 && count == numel(data) + 1;
end
end
