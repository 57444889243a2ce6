"""Score tests of every item against observed variables, from one fit (Merkle and Zeileis)."""
