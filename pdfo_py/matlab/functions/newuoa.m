function [x, fx, exitflag, output] = newuoa(varargin)
%NEWUOA Minimise without derivatives or constraints, on least-change quadratic models.
%   [x, fx, exitflag, output] = newuoa(fun, x0, options)
%   [x, fx, exitflag, output] = newuoa(problem)
%
%   Trailing inputs may be left out. The inputs and outputs are those of pdfo.
%
%   See also PDFO.
names = {'objective', 'x0'};
[x, fx, exitflag, output] = pdfo_py_solve('newuoa', names, varargin);
end
