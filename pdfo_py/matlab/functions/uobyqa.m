function [x, fx, exitflag, output] = uobyqa(varargin)
%UOBYQA Minimise without derivatives or constraints, on full quadratic models.
%   [x, fx, exitflag, output] = uobyqa(fun, x0, options)
%   [x, fx, exitflag, output] = uobyqa(problem)
%
%   Trailing inputs may be left out. The inputs and outputs are those of pdfo.
%
%   See also PDFO.
names = {'objective', 'x0'};
[x, fx, exitflag, output] = pdfo_py_solve('uobyqa', names, varargin);
end
