"""From ADC counts to clean paths at 500 Hz and 20 Hz."""
