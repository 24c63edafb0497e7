package core

// A layout does the few things to a Var that need its payload's type. The rest of the
// package works on cells. Generic code is compiled again for every type of node of every
// user's container, and was most of what such a container took to build.
type layout interface {
	imager
	newShadow() *varShadow
	peek(to, from *cell)   // copies a payload that a writer may be changing
	assign(to, from *cell) // copies one that nobody is
	wipe(c *cell)          // zeroes the payload
}

// layoutOf returns the layout of a Var[T]. Layouts are equal if their types are.
func layoutOf[T any]() layout { return (*typed[T])(nil) }

type typed[T any] struct{}

func (*typed[T]) peek(to, from *cell)   { peekInto(&varOf[T](to).value, &varOf[T](from).value) }
func (*typed[T]) assign(to, from *cell) { varOf[T](to).value = varOf[T](from).value }
func (*typed[T]) wipe(c *cell)          { varOf[T](c).value = *new(T) }

func (*typed[T]) newShadow() *varShadow {
	both := new(struct { // one allocation
		shadow varShadow
		copy   Var[T]
	})
	both.shadow.copy, both.shadow.size = &both.copy.cell, sizeOf[Var[T]]()
	return &both.shadow
}

func (*typed[T]) image(c *cell) *image {
	both := new(struct {
		image image
		copy  Var[T]
	})
	both.image.date(c, &both.copy.cell)
	peekInto(&both.copy.value, &varOf[T](c).value)
	return &both.image
}
