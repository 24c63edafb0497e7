package mem

import "unsafe"

// peekInSteps copies a value of several words in two steps, so that a writer in between tears it.
func (r *Type) peekInSteps(dst, src unsafe.Pointer) {
	r.Copy(dst, src)
	if half := r.Size / wordSize / 2; half != 0 {
		rest := Type{Size: r.Size - half*wordSize}
		if r.pointers != nil {
			rest.pointers = r.pointers[half:]
		}
		rest.Copy(unsafe.Add(dst, half*wordSize), unsafe.Add(src, half*wordSize))
	}
}
