"""A host's finished SML logs."""
