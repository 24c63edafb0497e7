//go:build !amd64

package mem

// PrefetchRead does nothing here.
func PrefetchRead(Ptr, uintptr) {}

// PrefetchWrite does nothing here.
func PrefetchWrite(Ptr, uintptr) {}

// PrefetchLines is Touch of each.
func PrefetchLines(p, q, r Ptr) {
	Touch(p)
	Touch(q)
	Touch(r)
}
