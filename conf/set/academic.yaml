# the field's 16 academic problems (Joki et al.)
- {name: joki, number: {range: [1, 17]}}
