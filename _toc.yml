format: jb-book
root: book/index
parts:
  - caption: The five papers
    chapters:
      - file: book/hyacinth
      - file: book/pollution
      - file: book/toxicant
      - file: book/taxation
      - file: book/reserve
  - caption: Reference
    chapters:
      - file: book/guide
      - file: book/bibliography
