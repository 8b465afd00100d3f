title: The Fisheries of Lake Victoria
author: the lakefish developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, .pytest_cache, .hypothesis, "**.ipynb_checkpoints", README.md]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: force
  timeout: 180
  stderr_output: error

parse:
  myst_enable_extensions: [attrs_block, colon_fence, deflist, dollarmath]

html:
  extra_footer: Text and figures are under CC BY 4.0, and code is under the MIT License.

sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  local_extensions:
    lean_pages: book/_ext
  config:
    language: en
    bibtex_reference_style: author_year
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_show_copyright: false
    html_context: { default_mode: auto }
    html_theme_options:
      navbar_persistent: [] # the theme's default leaves the menu button dead on phones
      use_fullscreen_button: false
      home_page_in_toc: true
    mathjax3_config:
      chtml: { matchFontHeight: false, scale: 1.06 }
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_ipywidgets_js: {} # these would come from the network
