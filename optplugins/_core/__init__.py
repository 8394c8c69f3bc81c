"""The bookkeeping of a run: ids, budget, history, the answer and stopping."""
