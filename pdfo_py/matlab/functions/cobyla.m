function [x, fx, exitflag, output] = cobyla(varargin)
%COBYLA Minimise without derivatives, under constraints of any type, on linear models.
%   [x, fx, exitflag, output] = cobyla(fun, x0, Aineq, bineq, Aeq, beq, lb, ub, nonlcon, options)
%   [x, fx, exitflag, output] = cobyla(problem)
%
%   Trailing inputs may be left out. The inputs and outputs are those of pdfo.
%
%   See also PDFO.
names = {'objective', 'x0', 'Aineq', 'bineq', 'Aeq', 'beq', 'lb', 'ub', 'nonlcon'};
[x, fx, exitflag, output] = pdfo_py_solve('cobyla', names, varargin);
end
