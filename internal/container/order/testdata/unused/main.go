// This program never names the method Compare, so only package order keeps the linker from dropping it.
package main

import "github.com/go-tmds/stm/internal/container/order"

type key struct{ n int }

func (a key) Compare(b key) int { return a.n - b.n }

func main() {
	o := order.Of[key](nil)
	print(o.Compare(key{7}, key{2}))
}
