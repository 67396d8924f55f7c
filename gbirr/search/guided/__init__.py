"""The guided search: a cheap potential proposes structures, and the target relaxes the best few."""
