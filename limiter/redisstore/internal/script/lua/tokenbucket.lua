-- Token bucket: used is the tokens missing at time stamp, and carry is the
-- progress toward the next one.
algorithms[0] = function()
  return {
    advance = function(bucket, limit, now)
      local period = limit.period
      if bucket.carry >= period then
        bucket.carry = 0
      end
      local elapsed = now - bucket.stamp
      if elapsed <= 0 then
        return bucket.used
      end
      bucket.stamp = now
      local tokens, carry = 0, 0
      if bucket.used > 0 then
        tokens, carry = mul_div(elapsed, limit.amount, period)
        carry = carry + bucket.carry
        if carry >= period then
          tokens, carry = tokens + 1, carry - period
        end
      end
      if tokens >= bucket.used then
        bucket.used, bucket.carry = 0, 0
      else
        bucket.used, bucket.carry = bucket.used - tokens, carry
      end
      return bucket.used
    end,

    add = function(bucket, _, _, cost)
      local used, changed = add_cost(bucket.used, cost)
      bucket.used = used
      if used == 0 then
        bucket.carry = 0
      end
      return changed
    end,

    lifetime = function(bucket, limit, now)
      if bucket.used == 0 then
        return 0
      end
      local refill = (bucket.used * limit.period - bucket.carry) / limit.amount
      return bucket.stamp - now + (refill < MAX / 2 and refill or MAX / 2)
    end,
  }
end
