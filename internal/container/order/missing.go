package order

import "strings"

// IsMissing reports whether a recovered value is the panic of [Of] for a key type that has no order.
func IsMissing(recovered any) bool {
	message, _ := recovered.(string)
	return strings.HasPrefix(message, "tmds: the key type ")
}
