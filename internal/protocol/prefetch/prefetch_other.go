//go:build !amd64

package prefetch

import "unsafe"

// ToRead does nothing here.
func ToRead(unsafe.Pointer, uintptr) {}

// ToWrite does nothing here.
func ToWrite(unsafe.Pointer, uintptr) {}

// Two is Touch of both.
func Two(p, q unsafe.Pointer) {
	Touch(p)
	Touch(q)
}
