"""A trial's folder, running notebooks, the site, PDF and Word, the manifest, JupyterLab. Knows no statistics."""
