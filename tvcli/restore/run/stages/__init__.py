"""The steps that restore one plane, such as fill, stabilise, solve and refine. One module each."""
