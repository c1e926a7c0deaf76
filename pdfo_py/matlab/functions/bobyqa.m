function [x, fx, exitflag, output] = bobyqa(varargin)
%BOBYQA Minimise without derivatives, within bounds.
%   [x, fx, exitflag, output] = bobyqa(fun, x0, lb, ub, options)
%   [x, fx, exitflag, output] = bobyqa(problem)
%
%   Trailing inputs may be left out. The inputs and outputs are those of pdfo.
%
%   See also PDFO.
names = {'objective', 'x0', 'lb', 'ub'};
[x, fx, exitflag, output] = pdfo_py_solve('bobyqa', names, varargin);
end
