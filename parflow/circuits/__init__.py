"""The implicit part of the network: links and other elements, and the solve over their nodes."""
