- id: qwoptics-check
  name: qwoptics check
  description: Compile and verify circuits, and hold each to its `expect`.
  entry: qwoptics check
  language: python
  files: \.(ya?ml|json)$
  exclude: (^|/)\.
  require_serial: true
