# ADMM by cosine transforms, for pictures
name: admm
