\ A button on GPIO 15, the LED, and a 24C02 EEPROM on I2C0 (GPIO 4 and 5).
compile-to-flash
pin import  led import

$4000F000 constant reset-clear
$40044004 constant ic-tar
$40044010 constant ic-data-cmd
$4004401C constant ic-scl-high
$40044020 constant ic-scl-low
$4004406C constant ic-enable
$40044078 constant ic-received
$100 constant i2c-read
$200 constant i2c-stop

: start-i2c ( -- )
  %1000 reset-clear !
  $50 ic-tar !  125 ic-scl-high !  187 ic-scl-low !  1 ic-enable !
  3 4 alternate-pin  3 5 alternate-pin ;

\ The EEPROM answers nothing while it writes, which takes 5 ms.
: eeprom! { byte address -- }
  address ic-data-cmd !  byte i2c-stop or ic-data-cmd !  6 ms ;

: eeprom@ { address -- byte }
  address ic-data-cmd !  i2c-read i2c-stop or ic-data-cmd !
  begin ic-received @ until  ic-data-cmd @ $FF and ;

: presses! ( n -- ) 7 eeprom! ;
: presses@ ( -- n ) 7 eeprom@ ;

: pressed? ( -- flag ) 15 pin@ 0= ;

: one-press ( -- )
  15 input-pin  15 pull-up-pin
  begin pressed? until  true green led!
  begin pressed? 0= until  false green led!
  presses@ 1+ presses! ;

compile-to-ram
