// Package encoding tests how the containers and their views encode, decode and print, against
// the built-in types that they stand in for. Run it with GOEXPERIMENT=jsonv2 as well.
//
// Each type of container takes seconds to compile, so the tests share a few.
package encoding
