"""Learning from finished stacks: cut clips where they are labelled, adapt the network, and try it on the rest.

All objects share the step network's weights, but each has its own biases for each direction. The held-back clips are
tracked without a model, with the adapted network, and with a blend of that and the shipped one. The best of these
stays, and the confidence of `adaptive` is calibrated on them.
"""
