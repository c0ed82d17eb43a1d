"""Speed before the swing, from a stiff stance leg on a rolling foot (Dauriac et al., 2019)."""
