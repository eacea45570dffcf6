"""Risk with the network: the least load shed in each state, summed over listed or weighted states."""
