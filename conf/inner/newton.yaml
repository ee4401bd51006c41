# sequential quadratic programming
name: newton
