function [python, number] = pdfo_py_python(caller)
% The running Python, started if need be, and a number for the next call.
% It is kept until MATLAB ends, through 'clear all' too.
persistent running calls stopper
mlock();
if isempty(running) || ~running.is_there()
    running = start(caller);
    calls = 0;
    stop = running.stop;
    stopper = onCleanup(@() system(stop));
end
calls = calls + 1;
python = running;
number = calls;
end

function python = start(caller)
functions = fileparts(fileparts(mfilename('fullpath')));
tried = '';
candidates = interpreters(functions);
for k = 1:numel(candidates)
    program = [quote(candidates{k}), ' -P -m pdfo_py.matlab '];
    [~, printed] = system(with_errors_shown([program, 'start ', quote(functions)]));
    digits = regexp(printed, 'pdfo-py folder <([0-9a-f]+)>', 'tokens', 'once');
    if ~isempty(digits)
        folder = native2unicode(uint8(sscanf(digits{1}, '%2x').'), 'UTF-8');
        python.folder = folder;
        python.is_there = @() can_open([folder, filesep(), 'warden']);
        python.check = [program, 'check ', quote(folder)];
        python.stop = [program, 'stop ', quote(folder)];
        return
    end
    last_line = regexp(strtrim(printed), '[^\n]*$', 'match', 'once');
    tried = sprintf('%s\n  %s: %s', tried, candidates{k}, last_line);
end
pdfo_py_fail(caller, 'NoPython', ...
             ['no Python with this pdfo-py was found. Run ''pdfo-py matlab-path'' in its ', ...
              'environment, or set PDFO_PY_PYTHON to it. These were tried:', tried]);
end

function candidates = interpreters(functions)
% The Pythons that the package may be installed in, the likeliest first.
if ~isempty(getenv('PDFO_PY_PYTHON'))
    candidates = {getenv('PDFO_PY_PYTHON')};
    return
end
candidates = {};
unix_layout = regexp(functions, '^(.*)/lib\w*/(python[^/]*)/\w+-packages/', 'tokens', 'once');
windows_layout = regexp(functions, '^(.*)\\[Ll]ib\\site-packages\\', 'tokens', 'once');
if ~isempty(unix_layout)
    bin = [unix_layout{1}, '/bin/'];
    candidates = {[bin, unix_layout{2}], [bin, 'python'], unix_layout{2}};
elseif ~isempty(windows_layout)
    candidates = {[windows_layout{1}, '\Scripts\python.exe'], [windows_layout{1}, '\python.exe']};
end
id = fopen(fullfile(functions, 'python.txt'), 'r');  % left by 'pdfo-py matlab-path'
if id >= 0
    noted = native2unicode(uint8(fread(id, Inf, 'uint8').'), 'UTF-8');
    fclose(id);
    candidates = [{noted}, candidates];
end
candidates = [candidates, {'python3', 'python'}];
end

function command = with_errors_shown(command)
% MATLAB's system uses the login shell, and those do not agree on how to redirect.
if ispc()
    command = [command, ' 2>&1'];
else
    command = ['/bin/sh -c ''exec "$0" "$@" 2>&1'' ', command];
end
end

function text = quote(text)
% One word for any shell. Within quotes, csh still obeys an exclamation mark, and fish a backslash.
if ispc()
    text = ['"', text, '"'];
else
    text = strrep(strrep(text, '\', '\\'), '''', '\''');
    text = ['''', regexprep(strrep(text, '!', '\!'), '(\\.)', '''$1'''), ''''];
end
end

function answer = can_open(name)
id = fopen(name, 'r');
answer = id >= 0;
if answer
    fclose(id);
end
end
