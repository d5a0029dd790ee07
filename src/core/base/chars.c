/* The class of each byte. Bytes above ASCII have none. */
#include "chars.h"

#define N CHAR_NAME
#define A (N | CHAR_ALNUM)
#define H (A | CHAR_NIX32)
#define U (A | CHAR_UPPER_NIX32)
#define X (H | CHAR_HEX)
#define Y (U | CHAR_HEX)
#define Z (A | CHAR_HEX)
#define D (X | Y | CHAR_DIGIT)
#define S CHAR_SEPARATOR
#define B (S | CHAR_BLANK)
#define E (S | CHAR_LINE_END)
#define C CHAR_CONTROL

/* clang-format off */
const uint16_t char_classes[256] = {
/*  NUL                        TAB LF VT FF CR    */
    E, C, C, C, C, C, C, C, C, B, E, B, B, E, C, C,
    C, C, C, C, C, C, C, C, C, C, C, C, C, C, C, C,
/*     !  "  #  $  %  &  '  (  )  *  +  ,  -  .  / */
    B, 0, S, 0, 0, 0, 0, S, 0, 0, 0, N, S, N, N, 0,
/*  0  1  2  3  4  5  6  7  8  9  :  ;  <  =  >  ? */
    D, D, D, D, D, D, D, D, D, D, 0, S, 0, N, 0, N,
/*  @  A  B  C  D  E  F  G  H  I  J  K  L  M  N  O */
    0, Y, Y, Y, Y, Z, Y, U, U, U, U, U, U, U, U, A,
/*  P  Q  R  S  T  U  V  W  X  Y  Z  [  \  ]  ^  _ */
    U, U, U, U, A, A, U, U, U, U, U, 0, 0, 0, 0, N,
/*  `  a  b  c  d  e  f  g  h  i  j  k  l  m  n  o */
    0, X, X, X, X, Z, X, H, H, H, H, H, H, H, H, A,
/*  p  q  r  s  t  u  v  w  x  y  z  {  |  }  ~    */
    H, H, H, H, A, A, H, H, H, H, H, 0, S, 0, 0, C,
};
/* clang-format on */
