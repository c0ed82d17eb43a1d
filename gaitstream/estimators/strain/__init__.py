"""Control error from the strain of an ankle-foot orthosis (Svensson and Holmberg 2010)."""
