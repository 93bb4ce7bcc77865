"""What the compiled kernels are written with: the decorators, vector lanes and scratch memory."""
