# Uno's SQP or interior-point method, on the smooth problem itself
name: nlp
preset: sqp
scaled: null
