//go:build !amd64

package prefetch

import "unsafe"

// ToRead does nothing here.
func ToRead(unsafe.Pointer, uintptr) {}

// ToWrite does nothing here.
func ToWrite(unsafe.Pointer, uintptr) {}

// Three is Touch of each.
func Three(p, q, r unsafe.Pointer) {
	Touch(p)
	Touch(q)
	Touch(r)
}
