package order

// An Order compares keys of type K.
type Order[K any] struct{ Compare func(a, b K) int }

// Of returns the order of compare or, if that is nil, the natural order of K. It panics if there is none.
func Of[K any](compare func(a, b K) int) Order[K] {
	if compare != nil {
		return Order[K]{compare}
	}
	return Order[K]{Func[K]()}
}
