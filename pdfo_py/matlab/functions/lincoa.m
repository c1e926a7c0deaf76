function [x, fx, exitflag, output] = lincoa(varargin)
%LINCOA Minimise without derivatives, under bounds and linear constraints.
%   [x, fx, exitflag, output] = lincoa(fun, x0, Aineq, bineq, Aeq, beq, lb, ub, options)
%   [x, fx, exitflag, output] = lincoa(problem)
%
%   Trailing inputs may be left out. The inputs and outputs are those of pdfo.
%
%   See also PDFO.
names = {'objective', 'x0', 'Aineq', 'bineq', 'Aeq', 'beq', 'lb', 'ub'};
[x, fx, exitflag, output] = pdfo_py_solve('lincoa', names, varargin);
end
