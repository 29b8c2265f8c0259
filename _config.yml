# Jupyter Book's settings. `trialcore report` runs the notebooks with papermill first, so the book runs none.
title: trialcore
author: ""
copyright: ""
only_build_toc_files: true
execute:
  execute_notebooks: "off"
parse:
  myst_enable_extensions: [dollarmath]  # no linkify or substitution, which would act on users' text
html:
  home_page_in_navbar: true
sphinx:
  extra_extensions: [trialcore.publishing.guard, sphinx-mathjax-offline]  # the guard stops `jupyter-book build .`
  config:
    smartquotes: false
    suppress_warnings: [myst.header, misc.highlighting_failure]  # an author may skip a level of heading
    myst_heading_anchors: 3
    nb_code_prompt_show: code
    nb_code_prompt_hide: hide code
    templates_path: [book/_templates]
    html_static_path: [book/_static]
    html_css_files: [report.css, book.css]
    html_copy_source: false
    html_show_copyright: false
    html_context: {default_mode: auto}
    mathjax3_config:
      options: {ignoreHtmlClass: tex2jax_ignore|mathjax_ignore|bd-sidebar-primary|bd-sidebar-secondary}
    html_theme_options:
      navbar_persistent: []  # or the sidebar toggle is dead and the search box doubles
      show_navbar_depth: 0  # only the part that is being read is unfolded
      use_download_button: false
      footer_content_items: []
