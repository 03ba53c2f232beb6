"""Learning from finished stacks: cut clips where they are labelled, adapt the network, and try it on the rest."""
