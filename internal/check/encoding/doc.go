// Package encoding tests how the containers and their views encode, decode and print, against
// the built-in types that they stand in for. Run it with and without encoding/json/v2, which
// is on by default from Go 1.27.
//
// Each type of container takes seconds to compile, so the tests share a few.
package encoding
