"""An objective that is an aggregate of many outputs: a model of each, and a step on them all."""
